from gsdec_gpu._checks import whole_number
from gsdec_gpu.backends.choice import Placement
from gsdec_gpu.backends.plan import Plan, cut_breadths
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder, checked_code, checked_crc


class EnsembleDecoder(Decoder):
    def __init__(
        self,
        code: ReedMuller,
        effort: int = 5,
        *,
        crc: Crc | None = None,
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        code = checked_code(code)
        effort = whole_number("effort", effort, 1, 16)
        breadth, extra_breadth = cut_breadths(code, 8, 8)
        plan = Plan(code, "ensemble", checked_crc(code, crc), 4096, "parallel", breadth, extra_breadth, 5, 128, effort, 6, 6)
        super().__init__(plan, {"effort": effort}, Placement.checked(backend, threads, device))
