from gsdec_gpu._checks import whole_number
from gsdec_gpu.backends.algorithms import PermutationList
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder

MAX_LIST_SIZE = 4096


class PermutationListDecoder(Decoder):
    """Recursive permutation list decoding (Dumer and Shabunov): the paper's RPL baseline. CPU-only.

    It needs LLRs at their true scale. `list_size` is L, up to 4096. A `crc` only sets what `simulate` sends.
    `backend` and `threads` are as in `GraphSearchDecoder`.
    """

    def __init__(
        self,
        code: ReedMuller,
        list_size: int = 256,
        *,
        crc: Crc | None = None,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        algorithm = PermutationList(list_size=whole_number("list_size", list_size, 1, MAX_LIST_SIZE))
        super().__init__(code, algorithm, crc, Placement.checked(backend, threads, None))
