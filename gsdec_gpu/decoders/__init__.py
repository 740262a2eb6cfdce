"""The public decoders: each checks its arguments and describes its work to a back end."""
