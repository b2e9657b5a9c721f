FROM python:3.12-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home labuncert \
    && install -d -o labuncert -g labuncert -m 700 /data /backups

COPY requirements.txt /source/
RUN pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
RUN pip install --no-cache-dir --no-deps /source && rm -rf /source

USER 10001
ENV LABUNCERT_DATA_DIR=/data LABUNCERT_HTTPS=1 LABUNCERT_LOG_LEVEL=INFO PYTHONUNBUFFERED=1
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=15s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health/'); exit(c.getresponse().status != 200)"]
CMD ["labuncert", "serve", "--host", "0.0.0.0", "--port", "8000", "--workers", "2"]
