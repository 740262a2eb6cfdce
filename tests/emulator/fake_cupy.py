"""A stand-in for CuPy whose kernels run on the warp emulator.

Each call is first checked against the real CuPy's signature, and each launch against the kernel's. Errors, devices and
the memory pool behave as the source of CuPy 14 has them. It has no cuBLAS, as our extras have none.
"""

import contextlib
import ctypes
import functools
import hashlib
import inspect
import os
import re
import subprocess
import threading
import time
import types
import weakref
from pathlib import Path

import cupy as real
import numpy as np

HEADER = Path(__file__).with_name("warp_emulator.h")
SANITIZERS = [
    "-fsanitize=address,undefined",
    "-fno-sanitize=null,object-size,pointer-overflow",
    "-fno-sanitize-recover=all",
]
C_TYPES = {"i64": "int64", "u64": "uint64", "double": "float64", "i32": "int32", "u32": "uint32", "u16": "uint16"}
C_TYPES |= {"u8": "uint8", "float": "float32", "Outcome": "int32"}
_emulating, _listing = threading.Lock(), threading.Lock()


def real_signature(path):
    target = functools.reduce(getattr, path.split("."), real)
    try:
        return inspect.signature(target)
    except ValueError:
        # Cython puts the signature, with C types, on the first line of the docstring.
        text = re.search(r"\((.*)\)", target.__doc__.splitlines()[0])[1]
        names = [re.sub(r"^\w+ ", "", re.sub("=.*", "=None", part.strip())) for part in text.split(",")]
        return inspect.signature(eval(f"lambda {', '.join(names)}: None"))


def checked(path, function, skip=0):
    signature = real_signature(path)

    def call(*args, **kwargs):
        signature.bind(*args[skip:], **kwargs)
        return function(*args, **kwargs)

    return call


def _raise_for(status):
    if status:
        raise real.cuda.runtime.CUDARuntimeError(status)


def job_fields(source):
    """Return the name and the C type of each field of the job, and whether the field is a pointer."""
    found = re.findall(r"^GS_FIELD\((?:const )?(\w+)(\*?), (\w+)\)", source, re.MULTILINE)
    return [(field, kind, bool(star)) for kind, star, field in found]


class Pool:
    """A memory pool that keeps freed blocks, and hands a block out again if it is large enough."""

    def __init__(self):
        self._used, self._blocks = 0, []

    def malloc(self, size):
        raise NotImplementedError("only `using_allocator` takes this")

    def free_bytes(self):
        return sum(self._blocks)

    def total_bytes(self):
        return self._used + self.free_bytes()

    def free_all_blocks(self):
        self._blocks.clear()

    def _take(self, size):
        """Take a block of this size, and return whether the driver had to be asked for it."""
        self._used, fitting = self._used + size, [block for block in self._blocks if block >= size]
        if fitting:
            self._blocks.remove(min(fitting))
            self._blocks += [min(fitting) - size] * (min(fitting) > size)
        return bool(size and not fitting)

    def _give_back(self, size):
        self._used -= size
        self._blocks.append(size)


class FakeCupy(types.ModuleType):
    def __init__(self, folder, gpus=1):
        super().__init__("cupy")
        self.folder, self.gpus = Path(folder), gpus
        self.reversed, self.architecture, self.free_bytes, self.warps = False, 800, 1 << 30, 8
        self.edit_source = lambda source: source
        self.launches, self.bytes_to_host, self.bytes_to_device = [], 0, 0
        # The status that CUDA starts with, and the one that a kernel leaves behind.
        self.start_status, self.kernel_status, self.driver = 0, 0, 12090
        # CUDA's version, the bytes in torch's cache, and what a launch does besides running its kernel.
        self.runtime, self.foreign_bytes, self.on_launch = 12090, 0, lambda launch: None
        self.is_started, self.contexts, self.full_gpus, self.compiled = False, set(), set(), []
        self.sms, self.blocks_per_sm, self.compile_seconds, self.runs_kernels = 1, 32, 0.05, True
        self.live_bytes = self.peak_bytes = self._status = self._polls = 0
        # What the driver was asked for, and the pinned bytes that are held, in CuPy's pool or outside it.
        self.mallocs = self.pinned_bytes = self.overlapped_bytes = 0
        self._pools, self._is_running, self._pooled_pins = weakref.WeakSet(), False, set()
        self.default_pool = self._new_pool()
        self._allocations, self._local = weakref.WeakValueDictionary(), threading.local()
        self.ndarray, self.RawKernel, self.int64 = self._array_type(), self._kernel_type(), real.int64
        self.cuda = types.SimpleNamespace(
            Device=self._device_type(),
            Stream=checked("cuda.Stream", lambda non_blocking=False: self._stream(non_blocking)),
            MemoryPool=self._new_pool,
            PinnedMemory=self._pin,
            PinnedMemoryPointer=checked("cuda.PinnedMemoryPointer", lambda memory, offset: memory[offset:]),
            using_allocator=checked("cuda.using_allocator", self._using_allocator),
        )
        self.cuda.runtime, self.cuda.compiler = types.SimpleNamespace(), real.cuda.compiler
        assert all(hasattr(real.cuda.Stream.null, name) for name in ("done", "ptr", "synchronize"))
        assert all(hasattr(real.cuda.MemoryPool, name) for name in vars(Pool) if name[0] != "_")
        assert hasattr(real.cuda.runtime, "cudaDevAttrMaxBlocksPerMultiprocessor")
        assert hasattr(real.cuda, "PinnedMemory")
        functions = {
            "empty": lambda *a, **k: self._allocate(self._garbage(np.empty(*a, **k))),
            "zeros": lambda *a, **k: self._allocate(np.zeros(*a, **k)),
            "zeros_like": lambda a: self._allocate(np.zeros(self._own(a).shape, a.dtype)),
            "asarray": self._asarray,
            "ascontiguousarray": lambda a, dtype=None: self._allocate(np.ascontiguousarray(self._own(a), dtype)),
            "broadcast_to": lambda a, shape: np.broadcast_to(self._own(a), shape, subok=True),
            "where": self._where,
            "cumsum": lambda a, *rest, **k: np.cumsum(self._own(a), *rest, **k),
            "get_default_memory_pool": lambda: self.default_pool,
            "concatenate": lambda arrays, axis: self._allocate(np.concatenate([self._own(a) for a in arrays], axis)),
            "from_dlpack": lambda array: array.__dlpack__(stream=1),
            "cuda.is_available": lambda: not self.start_status and self._count() > 0,
            "cuda.runtime.streamQuery": self._query,
            "cuda.get_current_stream": self._stream,
            "cuda.runtime.getDeviceCount": self._count,
            "cuda.runtime.getDevice": lambda: self.device,
            "cuda.runtime.memGetInfo": lambda: (self._free_on_device(), 1 << 34),
            "cuda.runtime.getDeviceProperties": self._properties,
            "cuda.runtime.driverGetVersion": lambda: self.driver,
            "cuda.runtime.runtimeGetVersion": lambda: self.runtime,
        }
        for path, function in functions.items():
            *parents, name = path.split(".")
            setattr(functools.reduce(getattr, parents, self), name, checked(path, function))

    @property
    def device(self):
        return getattr(self._local, "device", 0)

    def _count(self):
        self.is_started = True
        _raise_for(self.start_status)
        return self.gpus

    def _properties(self, device):
        return {"name": b"Emulator", "major": self.architecture // 100, "minor": self.architecture % 100 // 10}

    def _query(self, stream):
        self._is_running = False
        self._polls += bool(self._status)
        assert self._polls < 1000, "it waits for ever on a kernel that has failed"
        return self._status

    def _stream(self, non_blocking=False):
        members = {"ptr": 0, "non_blocking": non_blocking, "synchronize": lambda _: _raise_for(self._status)}
        return type("Stream", (), members | {"done": property(lambda _: self._query(0) == 0)})()

    def _new_pool(self):
        self._pools.add(pool := Pool())
        return pool

    @contextlib.contextmanager
    def _using_allocator(self, allocator):
        self._local.pool = allocator.__self__
        try:
            yield
        finally:
            del self._local.pool

    @property
    def held_bytes(self):
        """All the memory that the driver has given out."""
        return sum(pool.total_bytes() for pool in self._pools)

    def _free_on_device(self):
        return max(self.free_bytes - self.held_bytes - self.foreign_bytes, 0) * (self.device not in self.full_gpus)

    def _pin(self, size):
        memory, self.pinned_bytes = np.empty(size, np.uint8), self.pinned_bytes + size
        self.mallocs += 1
        weakref.finalize(memory, lambda: setattr(self, "pinned_bytes", self.pinned_bytes - size))
        return memory

    def _free(self, address, size, pool):
        ctypes.CDLL(None).free(address)
        self.live_bytes -= size
        pool._give_back(size)

    @staticmethod
    def _garbage(array):
        array.reshape(-1).view(np.uint8)[:] = 0xA5
        return array

    def _own(self, array):
        assert isinstance(array, self.ndarray), "CuPy functions take only CuPy arrays"
        if array.gpu != self.device:
            raise ValueError(f"The device where the array resides ({array.gpu}) is different from the current device")
        return array

    def _allocate(self, values):
        """Copy the values to an address aligned as device memory is, with no spare bytes after the copy."""
        if self.foreign_bytes >= self.free_bytes:
            raise real.cuda.memory.OutOfMemoryError(values.nbytes, self.held_bytes)
        libc, address = ctypes.CDLL(None), ctypes.c_void_p()
        assert libc.posix_memalign(ctypes.byref(address), 256, ctypes.c_size_t(max(values.nbytes, 1))) == 0
        memory = (ctypes.c_char * max(values.nbytes, 1)).from_address(address.value)
        pool = getattr(self._local, "pool", self.default_pool)
        weakref.finalize(memory, self._free, address, values.nbytes, pool).atexit = False
        self.live_bytes, self.mallocs = self.live_bytes + values.nbytes, self.mallocs + pool._take(values.nbytes)
        self.peak_bytes = max(self.peak_bytes, self.live_bytes)
        self.contexts.add(self.device)
        memory.gpu, memory.dtype = self.device, values.dtype
        with _listing:
            self._allocations[address.value] = memory
        array = np.frombuffer(memory, values.dtype, values.size).reshape(values.shape).view(self.ndarray)
        np.copyto(array, values)
        return array

    def _where(self, condition, *choices):
        found = np.where(self._own(condition), *(one if np.ndim(one) == 0 else self._own(one) for one in choices))
        return self._allocate(found) if choices else tuple(map(self._allocate, found))

    def _asarray(self, array):
        if isinstance(array, self.ndarray):
            return array if array.gpu == self.device else self._allocate(np.asarray(array))
        self.bytes_to_device += array.nbytes
        # CuPy stages it in a block of its pinned pool, whose size is a power of two, and keeps that.
        if (block := 1 << (array.nbytes - 1).bit_length()) not in self._pooled_pins:
            self._pooled_pins.add(block)
            self.pinned_bytes += block
        return self._allocate(np.asarray(array))

    def _array_type(cupy):
        def note_overlap(array, stream):
            cupy.overlapped_bytes += array.nbytes * (cupy._is_running and getattr(stream, "non_blocking", False))

        def get(array, stream=None, out=None):
            note_overlap(array, stream)
            cupy.bytes_to_host += array.nbytes
            if out is None:
                return np.array(array)
            assert (type(out), out.dtype, out.shape) == (np.ndarray, array.dtype, array.shape)
            np.copyto(out, array)
            return out

        def put(array, arr, stream=None):
            assert type(arr) is np.ndarray and arr.shape == array.shape and array.flags.c_contiguous
            note_overlap(array, stream)
            cupy.bytes_to_device += array.nbytes
            np.copyto(array, arr, casting="no")

        def operate(array, ufunc, method, *inputs, **named):
            if ufunc is np.matmul:
                raise ImportError("libcublas.so.12: cannot open shared object file")
            assert all(isinstance(a, cupy.ndarray) or np.ndim(a) == 0 for a in inputs), "a NumPy array beside CuPy's"
            plain = [np.asarray(cupy._own(a)) if isinstance(a, cupy.ndarray) else a for a in inputs]
            named |= {"out": tuple(map(np.asarray, named["out"]))} if "out" in named else {}
            return np.asarray(getattr(ufunc, method)(*plain, **named)).view(cupy.ndarray)

        members = {
            "__array_ufunc__": operate,
            "__array_finalize__": lambda array, source: setattr(array, "gpu", getattr(source, "gpu", cupy.device)),
            "data": property(lambda array: types.SimpleNamespace(ptr=array.ctypes.data)),
            "device": property(lambda array: cupy.cuda.Device(array.gpu)),
            "get": checked("ndarray.get", get),
            "set": checked("ndarray.set", put),
        }
        return type("ndarray", (np.ndarray,), members)

    def _device_type(cupy):
        class Device:
            def _construct(self, device):
                assert 0 <= device < cupy.gpus
                self.id = device
                self.attributes = {
                    "MultiProcessorCount": cupy.sms,
                    "MaxThreadsPerMultiProcessor": 32 * cupy.warps,
                    "MaxBlocksPerMultiprocessor": cupy.blocks_per_sm,
                }

            __init__ = checked("cuda.Device", _construct, skip=1)

            def __enter__(self):
                self.outer, cupy._local.device = cupy.device, self.id
                cupy.contexts.add(self.id)

            def __exit__(self, *exception):
                cupy._local.device = self.outer

        return Device

    def _kernel_type(cupy):
        class RawKernel:
            def _construct(self, code, name, options=()):
                assert isinstance(options, tuple)
                self.options = options
                self.code, self.name = code, name

            def _compile(self):
                time.sleep(cupy.compile_seconds)
                cupy.compiled.append(cupy.device)

            def _launch(self, grid, block, args):
                assert all(type(part) is tuple for part in (grid, block, args))
                assert all(type(size) is int and size > 0 for size in (*grid, *block))
                parameters = re.search(rf'extern "C" __global__ .* {self.name}\((.*)\)', self.code)[1]
                assert parameters == "gsdec::Job job" and len(args) == 1
                assert block[0] == 32
                cupy._check_job(args[0], self.code)
                cupy.launches.append(types.SimpleNamespace(gpu=cupy.device, blocks=grid[0], job=args[0].copy()))
                cupy.on_launch(cupy.launches[-1])
                # The work counts as running until the caller asks about it.
                cupy._status, cupy._is_running = cupy.kernel_status, True
                if not cupy.runs_kernels:
                    return
                with _emulating:
                    address = ctypes.c_void_p(args[0].ctypes.data)
                    cupy._build(self.code, self.name, self.options).emulate(address, grid[0], block[0], cupy.reversed)

            __init__ = checked("RawKernel", _construct, skip=1)
            compile = checked("RawKernel.compile", _compile)
            __call__ = checked("RawKernel.__call__", _launch)

        return RawKernel

    def _check_job(self, job, source):
        assert type(job) is np.ndarray and job.size == 1, "CuPy passes by value only NumPy arrays of size 1"
        fields = job_fields(source)
        assert job.dtype == np.dtype([(name, "uint64" if star else C_TYPES[kind]) for name, kind, star in fields])
        with _listing:
            allocations = dict(self._allocations)
        for name, kind, is_pointer in fields:
            if is_pointer and (address := int(job[name][0])):
                owners = [memory for start, memory in allocations.items() if start <= address < start + len(memory)]
                assert owners, f"{name} does not point to live device memory"
                assert owners[0].gpu == self.device, f"{name} is on another GPU"
                assert kind == "void" or owners[0].dtype == C_TYPES[kind], f"{name} points to {owners[0].dtype}"

    def _build(self, code, name, options):
        text = f"#define __CUDA_ARCH__ {self.architecture}\n{HEADER.read_text()}{self.edit_source(code)}"
        text += f"\nEMULATE({name}, gsdec::Job)\n"
        flags = SANITIZERS if os.environ.get("GSDEC_TEST_SANITIZED") else []
        library = self.folder / (hashlib.sha256(f"{flags}{text}".encode()).hexdigest()[:16] + ".so")
        if not library.exists():
            draft = library.with_suffix(f".{os.getpid()}.so")
            command = ["g++", "-std=c++17", "-Og", "-shared", "-fPIC", "-fno-strict-aliasing", "-w", *flags]
            subprocess.run([*command, "-x", "c++", "-", "-o", draft], input=text.encode(), check=True)
            draft.replace(library)
        return ctypes.CDLL(str(library))
