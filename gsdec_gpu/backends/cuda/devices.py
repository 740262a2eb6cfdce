def has_gpu(): return False
