# docker compose up                              one container, with sessions in SQLite
# docker compose --profile replicas up nginx     replicas behind nginx, with sessions in Redis
x-variate: &variate
  build: .
  read_only: true
  tmpfs: [/tmp]
  restart: unless-stopped
  # Longer than VARIATE_DRAIN_SECONDS, so that downloads in progress can finish.
  stop_grace_period: 30s

services:
  variate:
    <<: *variate
    ports: ["127.0.0.1:8000:8000"]
    environment:
      VARIATE_API_KEYS: ${VARIATE_API_KEYS:-}
    volumes: ["data:/data"]

  replica:
    <<: *variate
    profiles: [replicas]
    deploy:
      replicas: 2
    environment:
      VARIATE_API_KEYS: ${VARIATE_API_KEYS:-}
      VARIATE_STORE: redis://redis:6379/0
    volumes: ["kernels:/data"]
    depends_on: [redis]

  redis:
    image: redis:7.0.15-alpine
    profiles: [replicas]
    command: [redis-server, /etc/redis.conf]
    restart: unless-stopped
    volumes: ["./deploy/redis.conf:/etc/redis.conf:ro", "redis:/data"]

  nginx:
    image: nginx:1.22.1-alpine
    profiles: [replicas]
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    depends_on:
      replica:
        condition: service_healthy

volumes:
  data:
  kernels:
  redis:
