FROM debian:13.1-slim

COPY docker/system-packages.txt /tmp/
# These are not pinned, since Debian's archive drops a package's old versions.
# hadolint ignore=DL3008,SC2046
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv $(grep -v '^#' /tmp/system-packages.txt) \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE docker/constraints.txt /opt/source/
COPY fesurf /opt/source/fesurf
RUN python3 -m venv /opt/fesurf \
    && /opt/fesurf/bin/pip install --no-cache-dir --constraint /opt/source/constraints.txt \
        '/opt/source[dolfinx-wheel]' \
    && useradd --create-home --uid 1000 fesurf \
    && install --directory --owner fesurf /work

# The caches lie in the work folder, so compiled forms outlive the container under any user id.
ENV PATH=/opt/fesurf/bin:$PATH \
    OMP_NUM_THREADS=1 \
    XDG_CACHE_HOME=/work/.cache \
    MPLCONFIGDIR=/work/.cache/matplotlib
USER 1000
WORKDIR /work
ENTRYPOINT ["fesurf"]
CMD ["--help"]
