# Not run: no container engine was at hand where this was written. See docs/containers.md.
FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    KVART_DATA=/var/lib/kvart/data \
    KVART_LISTEN=0.0.0.0

COPY . /src
RUN pip install --no-cache-dir --constraint /src/requirements.txt /src \
    && useradd --system --uid 900 --home-dir /var/lib/kvart kvart \
    && install -d -o kvart -m 700 /var/lib/kvart /var/lib/kvart/attachments

USER 900
WORKDIR /var/lib/kvart
EXPOSE 8000
CMD ["gunicorn", "--config", "python:portal.site.web_server"]
