"""The description of a decoder that the rest of the package relies on: its names, settings and capabilities."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Option:
    """A setting of a decoder, which is at once an argument of its class, a flag, and a name in results files.

    Attributes:
        symbol: The setting's name in legends.
        always_shown: Whether legends show the setting at its default value too.
        later: Whether the setting was added after the decoder's first release. Results files then omit its default
            value, so that runs in older files can be resumed.
    """

    name: str
    default: int | float | str
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    symbol: str | None = None
    always_shown: bool = False
    later: bool = False


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A decoder's entry in the registry. The defaults describe a decoder that runs only on the CPU, on true LLRs."""

    # `name` is used by `--decoder` and in results files, and `label` in legends.
    name: str
    label: str
    # The decoder's class in `gsdec_gpu`, and the arguments that select the decoder if several share that class.
    public_class: str = ""
    arguments: tuple[tuple[str, object], ...] = ()
    # The name of the decoder's module in backends/reference, and of its kernel.
    implementation: str = ""
    options: tuple[Option, ...] = ()
    backends: tuple[str, ...] = ("cpu", "reference")

    # The family of codes that the decoder takes, as a key of `FAMILIES` in families.py.
    codes: str = "reed_muller"

    # Results files never pool counts of different `behaviour`. Raise this number with any change to the decoder, or to
    # the scaling of LLRs to integers, that could change a count.
    behaviour: int = 1
    # This number is added to `behaviour` in runs with a CRC. Raise it for a change that affects only those runs.
    behaviour_with_crc: int = 0
    # This number is added to `behaviour` on channels whose frames are uneven, such as fading, in the same way.
    behaviour_on_uneven_frames: int = 0

    # Whether the decoder works on float LLRs. Otherwise the LLRs are scaled to integers first.
    takes_floats: bool = True
    # Whether the decoded word can change when all LLRs are multiplied by a constant.
    needs_true_scale: bool = True
    # Whether that also holds on the BSC, where all LLRs have one magnitude. If so, strata are sampled separately for
    # each crossover probability.
    needs_true_scale_on_bsc: bool = False
    # Whether the recursion has leaves of the first order. Without them, it is successive cancellation.
    has_first_order_leaves: bool = True
    # Whether an integer decoder clips uneven frames, and may decode them more than once.
    clips: bool = True
    # Whether `decode` accepts a codeword for the decoder to start from.
    takes_start: bool = False
    returns_codewords: bool = True
    # From this `behaviour` on, the decoder prefers words that pass the CRC, so only such words count as ML errors.
    chooses_by_crc_since: int | None = None
    # Whether the decoder corrects every pattern of fewer than d/2 flips, so that those strata need no frames.
    corrects_half_distance: bool = False

    @property
    def chooses_by_crc(self) -> bool:
        return self.chooses_by_crc_since is not None
