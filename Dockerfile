# BASE needs glibc, and Python 3.11 or later as `python3`, with its venv module. Numba has no wheels for Alpine.
ARG BASE=python:3.11-slim
FROM ${BASE}

ENV PATH=/opt/curvewise/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/curvewise/numba \
    CURVEWISE_DATABASE_URL=sqlite:////data/curvewise.db

# The dependencies have a layer of their own, so that a change to the source does not install them again.
COPY requirements.lock /opt/requirements.lock
RUN python3 -m venv /opt/curvewise \
    && pip install --no-cache-dir --only-binary :all: --requirement /opt/requirements.lock \
    && useradd --uid 10001 --create-home curvewise \
    && install -d -o curvewise /data /var/cache/curvewise

COPY pyproject.toml README.md LICENSE /src/
COPY app /src/app
COPY curvewise /src/curvewise
COPY engine /src/engine
COPY migrations /src/migrations
COPY readers /src/readers
COPY reporting /src/reporting
RUN pip install --no-cache-dir --constraint /opt/requirements.lock "/src[postgres,dask,formats]" \
    && rm -r /src

USER 10001
WORKDIR /data
# The machine code is for the builder's kind of processor. On another kind, the first fit compiles it again.
RUN python -c "from curvewise import engine; engine.warm_up()"

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["curvewise"]
CMD ["serve", "--host", "0.0.0.0"]
