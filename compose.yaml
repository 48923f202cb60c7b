# Not run: no container engine was at hand where this was written. See docs/containers.md.
name: kvart

x-kvart: &kvart
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgres://kvart:${POSTGRES_PASSWORD:?set it in .env}@postgres/kvart
    REDIS_URL: redis://redis:6379/0
    KVART_ATTACHMENTS: /var/lib/kvart/attachments
    KVART_SECRET_KEY: ${KVART_SECRET_KEY:?set it in .env}
  volumes:
    - attachments:/var/lib/kvart/attachments
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started
  init: true
  restart: unless-stopped

services:
  web:
    <<: *kvart
    command: gunicorn --config python:portal.site.web_server
    ports:
      - 127.0.0.1:8000:8000
    stop_grace_period: 35s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/healthz", timeout=8)
      interval: 30s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *kvart
    command: celery --app portal.site.celery worker --concurrency ${KVART_WORKERS:-4}
    stop_grace_period: 3m

  beat:
    <<: *kvart
    command: celery --app portal.site.celery beat

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: kvart
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, which the image opens only once it has created the database.
      test: pg_isready --host 127.0.0.1 --username kvart
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  redis:
    image: redis:7
    # Ticks send again whatever it loses.
    command: ["redis-server", "--save", ""]
    restart: unless-stopped

volumes:
  attachments:
  postgres:
