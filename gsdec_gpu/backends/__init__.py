"""Back ends that give the same bits, behind the protocol in `protocol.py`."""
