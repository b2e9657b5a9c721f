# Settings and secrets come from the environment, or from a .env file beside this one.
# See docs/operation.md.
services:
  database:
    image: postgres:17
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_DB: labuncert
      POSTGRES_USER: labuncert
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it to letters and digits}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "labuncert"]
      interval: 5s
      retries: 30
    logging: &rotated
      driver: local

  app:
    build: .
    restart: unless-stopped
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on:
      database:
        condition: service_healthy
    environment:
      DATABASE_URL: postgres://labuncert:${POSTGRES_PASSWORD}@database:5432/labuncert
      LABUNCERT_SECRET_KEY: ${LABUNCERT_SECRET_KEY:?Set it to 50 or more random characters}
      LABUNCERT_HOSTS: ${LABUNCERT_HOSTS:-localhost}
      LABUNCERT_HTTPS: ${LABUNCERT_HTTPS:-1}
      LABUNCERT_EMAIL_URL: ${LABUNCERT_EMAIL_URL:-}
      LABUNCERT_EMAIL_FROM: ${LABUNCERT_EMAIL_FROM:-}
      LABUNCERT_SIGNING_KEY: ${LABUNCERT_SIGNING_KEY:-}
      LABUNCERT_SIGNING_PASSWORD: ${LABUNCERT_SIGNING_PASSWORD:-}
    ports:
      - "${LABUNCERT_PORT:-8000}:8000"
    volumes:
      - data:/data
      - backups:/backups
    logging: *rotated

volumes:
  database:
  data:
  backups:
