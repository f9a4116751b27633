FROM python:3.11-slim

COPY pyproject.toml README.md /source/
COPY app /source/app
COPY engine /source/engine
COPY workers /source/workers
RUN pip install --no-cache-dir /source && rm -r /source && useradd --create-home xva

USER xva
WORKDIR /home/xva
ENV NUMBA_CACHE_DIR=/home/xva/.numba
# Compiled now, so that a container is ready in seconds. On another kind of processor it compiles once more.
RUN python -c "from workers.runtime.jit_warm_up import compile_kernels; compile_kernels()"

EXPOSE 8000
CMD ["xva", "gateway", "--host", "0.0.0.0"]
