FROM python:3.11-slim-bookworm

# Every dependency has a wheel, so no compiler is needed.
COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source

# A new volume takes the owner of the folder that it covers.
RUN useradd --uid 10001 --create-home groundtruth \
    && install --directory --owner groundtruth --mode 700 /data /cache
USER 10001
WORKDIR /data

# Numba compiles for the processor at hand, so its cache is filled at run time.
ENV GROUNDTRUTH_DATA_DIR=/data NUMBA_CACHE_DIR=/cache OPENBLAS_NUM_THREADS=1 PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["groundtruth", "serve", "--host", "0.0.0.0"]
