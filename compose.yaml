# The API, two workers and PostgreSQL:  POSTGRES_PASSWORD=... docker compose up --build
# Without CURVEWISE_API_KEYS the API makes a key, which `docker compose logs api` shows.

x-curvewise: &curvewise
  build: .
  restart: unless-stopped
  # It collects the processes of readers that are stopped with their request.
  init: true
  depends_on:
    database:
      condition: service_healthy
  environment:
    CURVEWISE_DATABASE_URL: postgresql://curvewise@database/curvewise
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    # Every other setting comes from the shell or from .env. An empty one has its default.
    CURVEWISE_API_KEYS: ${CURVEWISE_API_KEYS:-}
    CURVEWISE_CORS_ORIGINS: ${CURVEWISE_CORS_ORIGINS:-}
    CURVEWISE_DASK_SCHEDULER: ${CURVEWISE_DASK_SCHEDULER:-}
    CURVEWISE_DASK_WAIT_SECONDS: ${CURVEWISE_DASK_WAIT_SECONDS:-}
    CURVEWISE_FIT_NICENESS: ${CURVEWISE_FIT_NICENESS:-}
    CURVEWISE_FIT_THREADS: ${CURVEWISE_FIT_THREADS:-}
    CURVEWISE_KEEP_RUNS_DAYS: ${CURVEWISE_KEEP_RUNS_DAYS:-}
    CURVEWISE_LEASE_SECONDS: ${CURVEWISE_LEASE_SECONDS:-}
    CURVEWISE_LOG_LEVEL: ${CURVEWISE_LOG_LEVEL:-}
    CURVEWISE_MAX_BODY_BYTES: ${CURVEWISE_MAX_BODY_BYTES:-}
    CURVEWISE_MAX_FIT_SECONDS: ${CURVEWISE_MAX_FIT_SECONDS:-}
    CURVEWISE_MAX_QUEUED_JOBS: ${CURVEWISE_MAX_QUEUED_JOBS:-}
    CURVEWISE_MAX_TRIES: ${CURVEWISE_MAX_TRIES:-}
    CURVEWISE_MAX_WORK_BYTES: ${CURVEWISE_MAX_WORK_BYTES:-}
    CURVEWISE_MODEL_CACHE_BYTES: ${CURVEWISE_MODEL_CACHE_BYTES:-}
    CURVEWISE_PREDICT_KEYS: ${CURVEWISE_PREDICT_KEYS:-}
    CURVEWISE_ROOT_PATH: ${CURVEWISE_ROOT_PATH:-}

services:
  api:
    <<: *curvewise
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *curvewise
    command: [worker]
    healthcheck:
      disable: true
    deploy:
      replicas: 2

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: curvewise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, curvewise]
      interval: 5s
      retries: 12

volumes:
  database:
