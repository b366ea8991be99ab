# One image for the server, the Ray head and the Ray workers, which must all run the same code.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN pip wheel --no-cache-dir --constraint constraints.txt --wheel-dir /wheels .

FROM python:3.11-slim-bookworm
RUN --mount=type=bind,from=build,source=/wheels,target=/wheels \
    pip install --no-cache-dir --no-index /wheels/*.whl
# A processor of another kind than this one compiles its own kernels at their first use.
RUN cutstream compile

# Ray's head asks cloud metadata addresses which cloud it is on unless its home holds a bootstrap file.
RUN useradd --no-log-init --create-home --uid 10001 cutstream \
    && echo '{}' > /home/cutstream/ray_bootstrap_config.yaml \
    && install --directory --owner cutstream --group cutstream /data

ENV HOME=/home/cutstream \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1 \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=none \
    XDG_CACHE_HOME=/tmp/cache

USER 10001:10001
WORKDIR /home/cutstream
EXPOSE 8000
HEALTHCHECK --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
CMD ["cutstream", "serve", "--host=0.0.0.0", "--port=8000", "--data-dir=/data"]
