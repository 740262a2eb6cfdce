# docker build -t gsdec .
# docker run --rm --gpus all --user "$(id -u)" -v "$PWD:/results" gsdec simulate --out run.csv
#
# No CUDA base image is needed: NVRTC comes as a wheel, and --gpus mounts the driver.

FROM python:3.11-slim-bookworm AS build
ARG EXTRAS=cuda12,dask,mat
ENV PIP_NO_CACHE_DIR=1
# Debian drops old versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends g++ && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY pyproject.toml hatch_build.py README.md LICENSE ./
COPY kernels kernels
COPY gsdec_gpu gsdec_gpu
# `build` makes the sdist, and then the wheel from it.
# hadolint ignore=DL3013
RUN python -m venv /opt/builder \
    && /opt/builder/bin/pip install build \
    && /opt/builder/bin/python -m build \
    && python -m venv /opt/gsdec \
    && /opt/gsdec/bin/pip install "$(ls dist/*.whl)[${EXTRAS}]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/gsdec /opt/gsdec
# Open to all, so that any --user can write. Where /cache is read-only, kernels are compiled in memory.
RUN mkdir -m 1777 /cache /results
ENV PATH=/opt/gsdec/bin:$PATH \
    HOME=/cache \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 1000:1000
WORKDIR /results
ENTRYPOINT ["gsdec"]
CMD ["--help"]
