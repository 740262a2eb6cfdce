"""The table of built-in decoders, from which the command line, plots, results files and the contract test follow."""

from functools import partial

from gsdec_gpu.algorithms.entry import Entry, Option

STEPS = ("parallel", "sequential", "exhaustive")
STEERINGS = ("plain", "capped")

# These decoders work on integer LLRs, and start from the word of the min-sum recursive decoder.
_integer_entry = partial(
    Entry,
    backends=("cuda", "torch", "cpu", "reference"),
    codes="decreasing",
    takes_floats=False,
    needs_true_scale=False,
    takes_start=True,
    corrects_half_distance=True,
)

# These decoders are the plain baselines of the literature, which have no refinements of ours.
_successive_entry = partial(
    _integer_entry, implementation="recursive", has_first_order_leaves=False, clips=False, takes_start=False
)

_RPA_LIST_SIZE = Option("list_size", 1, "the size of the list, a power of two", "L", symbol="L", later=True)

_ENTRIES = (
    _integer_entry(
        name="gs",
        label="GS",
        public_class="GraphSearchDecoder",
        implementation="graph_search",
        options=(
            Option("iterations", 40, "the largest number of moves for one frame", "N", symbol="N", always_shown=True),
            Option("step", "parallel", "the paper's curves use sequential", choices=STEPS, always_shown=True),
            Option("breadth", 8, "the number of subtrees that each step searches", "L", symbol="l"),
            Option(
                "extra_breadth", 8, "further subtrees to search if all lead to visited words", "L", symbol="extra l"
            ),
            Option("extra_rounds", 5, "how often a frame may use the further subtrees", "S", symbol="s"),
            Option(
                "steering",
                "plain",
                "plain is the paper's search, and capped makes fewer errors on long codes",
                choices=STEERINGS,
                later=True,
            ),
        ),
        behaviour_on_uneven_frames=1,
    ),
    _integer_entry(
        name="ensemble",
        label="ensemble",
        public_class="EnsembleDecoder",
        implementation="ensemble",
        options=(Option("effort", 5, "from 1 to 9, where a higher effort is closer to ML and slower", "E"),),
        behaviour=5,
        chooses_by_crc_since=2,
    ),
    _integer_entry(name="recursive", label="recursive", public_class="RecursiveDecoder", implementation="recursive"),
    _successive_entry(name="sc", label="SC", public_class="SuccessiveCancellationDecoder", codes="polar"),
    Entry(
        name="scl",
        label="SCL",
        public_class="SuccessiveCancellationDecoder",
        arguments=(("list_size", 8),),
        implementation="successive_list",
        options=(Option("list_size", 8, "the number of paths in the list", "L", symbol="L", always_shown=True),),
        codes="polar",
        needs_true_scale=False,
        has_first_order_leaves=False,
        chooses_by_crc_since=1,
    ),
    _successive_entry(
        name="ae-sc",
        label="AE-SC",
        public_class="AutomorphismEnsembleDecoder",
        options=(Option("constituents", 32, "the number of SC decoders", "M", symbol="M", always_shown=True),),
    ),
    Entry(
        name="rpl",
        label="RPL",
        public_class="PermutationListDecoder",
        implementation="permutation_list",
        options=(Option("list_size", 256, "the number of paths in the list", "L", symbol="L", always_shown=True),),
        behaviour_with_crc=1,
        chooses_by_crc_since=2,
    ),
    Entry(
        name="rpa",
        label="RPA",
        public_class="ProjectionAggregationDecoder",
        implementation="projection_aggregation",
        options=(_RPA_LIST_SIZE,),
        returns_codewords=False,
    ),
    Entry(
        name="simplified-rpa",
        label="simplified RPA",
        public_class="ProjectionAggregationDecoder",
        arguments=(("variant", "simplified"),),
        implementation="simplified_rpa",
        options=(_RPA_LIST_SIZE,),
        needs_true_scale_on_bsc=True,
        returns_codewords=False,
    ),
    Entry(
        name="srpa",
        label="sparse RPA",
        public_class="ProjectionAggregationDecoder",
        arguments=(("variant", "sparse"),),
        implementation="sparse_rpa",
        options=(
            Option("outer_decoders", 2, "the number of sparse decoders for each frame", "D", symbol="decoders"),
            Option(
                "inner_decoders",
                4,
                "the number of decoders for each projection, from order 3",
                "D",
                symbol="inner decoders",
            ),
            Option("projection_share", 0.125, "the share of projections that a pass uses", "F", symbol="share"),
        ),
        chooses_by_crc_since=1,
    ),
    Entry(
        name="osd",
        label="OSD",
        public_class="OrderedStatisticsDecoder",
        implementation="ordered_statistics",
        options=(Option("order", 2, "the most bits that a test pattern flips", "T", always_shown=True),),
        codes="any",
        needs_true_scale=False,
        chooses_by_crc_since=1,
    ),
)
BUILT_IN = {entry.name: entry for entry in _ENTRIES}


def custom_entry(name: str, version: int = 1) -> Entry:
    """Return the entry for a user's own function, which assumes nothing about how the function decodes."""
    return Entry(
        name=name,
        label=name,
        backends=(),
        codes="any",
        behaviour=version,
        needs_true_scale_on_bsc=True,
        returns_codewords=False,
        chooses_by_crc_since=1,
    )


def entry_of(name: str) -> Entry:
    """Return the entry for a decoder's name in a results file. An unknown name is taken for a user's own decoder."""
    return BUILT_IN.get(name) or custom_entry(name)
