# The gateway on its own Postgres. See docs/install.md.
services:
  advisor:
    build: .
    restart: unless-stopped
    ports: ["127.0.0.1:8787:8787"]
    environment:
      DATABASE_URL: postgres://advisor:${POSTGRES_PASSWORD:?set it in .env}@postgres/advisor
      ADVISOR_ADMIN_TOKEN: ${ADVISOR_ADMIN_TOKEN:?set it in .env}
      ADVISOR_SECRET_KEY: ${ADVISOR_SECRET_KEY:?set it in .env}
      ADVISOR_PUBLIC_URL: ${ADVISOR_PUBLIC_URL:-http://127.0.0.1:8787}
      ADVISOR_EGRESS_ALLOW: ${ADVISOR_EGRESS_ALLOW:-}
    # Time to finish the sends under way. One that is killed is sent again.
    stop_grace_period: 40s
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: advisor
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens only on its socket.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "advisor"]
      interval: 2s
      retries: 30

volumes:
  postgres:
