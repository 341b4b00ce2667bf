# From the top of the checkout: docker build -f docker/Dockerfile -t pa-gpu .
# CUDA's libraries come from wheels, so the base needs none. The host's driver is mounted by --gpus.

# Both bases need the same Python, 3.11 or later, at the same path. The first also needs GCC or Clang, and Python's
# headers and venv. The second needs useradd, and a C++ library at least as new as the first's.
ARG BUILD_BASE=python:3.12-bookworm
ARG BASE=python:3.12-slim-bookworm

FROM ${BUILD_BASE} AS build

# cuda12 for a driver before 580, or a card before sm_75.
ARG CUDA=cuda13
COPY . /source
RUN PA_GPU_STRICT=ON PIP_NO_CACHE_DIR=1 /source/docker/install /opt/pa-gpu "${CUDA},bench,test"

FROM ${BASE}

RUN useradd --create-home --uid 1000 solver && install -d -o solver /data && install -d -m 1777 /cache
COPY --from=build /opt/pa-gpu /opt/pa-gpu

# Any --user may write to the caches. A volume at /cache keeps compiled kernels from one run to the next.
ENV PATH=/opt/pa-gpu/venv/bin:$PATH \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility

USER 1000
WORKDIR /data
ENTRYPOINT ["/opt/pa-gpu/entrypoint"]
CMD ["doctor"]
