# The API, two workers and PostgreSQL:  POSTGRES_PASSWORD=... docker compose up --build
# Without CURVEWISE_API_KEYS the API makes a key, which `docker compose logs api` shows.

x-curvewise: &curvewise
  build: .
  restart: unless-stopped
  depends_on:
    database:
      condition: service_healthy
  environment:
    CURVEWISE_DATABASE_URL: postgresql://curvewise@database/curvewise
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    CURVEWISE_API_KEYS: ${CURVEWISE_API_KEYS:-}
    CURVEWISE_PREDICT_KEYS: ${CURVEWISE_PREDICT_KEYS:-}
    CURVEWISE_DASK_SCHEDULER: ${CURVEWISE_DASK_SCHEDULER:-}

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
