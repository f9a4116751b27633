# Set XVA_REDIS_PASSWORD first, to letters and digits. The gateway opens once there is a key:
#   docker compose exec gateway xva keys create me --scope admin
x-locked: &locked
  restart: unless-stopped
  cap_drop: ["ALL"]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *locked
  build: .
  user: xva
  init: true
  stop_grace_period: 30s
  environment:
    XVA_REDIS_URL: redis://:${XVA_REDIS_PASSWORD:?Set XVA_REDIS_PASSWORD}@state:6379/0
    XVA_CACHE_URL: redis://:${XVA_REDIS_PASSWORD:?Set XVA_REDIS_PASSWORD}@cache:6379/0
  depends_on:
    - state
    - cache

services:
  gateway:
    <<: *service
    command: ["xva", "gateway", "--host", "0.0.0.0", "--port", "8000"]
    # It speaks plain HTTP, so other machines should reach it through a proxy that adds TLS.
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *service
    command: ["xva", "worker", "--workers", "2"]

  state:
    <<: *locked
    image: redis:7
    user: redis
    command: ["redis-server", "--requirepass", "${XVA_REDIS_PASSWORD:?Set XVA_REDIS_PASSWORD}",
              "--appendonly", "yes", "--appendfsync", "always", "--maxmemory-policy", "noeviction"]
    volumes:
      - state:/data

  cache:
    <<: *locked
    image: redis:7
    user: redis
    command: ["redis-server", "--requirepass", "${XVA_REDIS_PASSWORD:?Set XVA_REDIS_PASSWORD}",
              "--save", "", "--maxmemory", "2gb", "--maxmemory-policy", "allkeys-lru"]

volumes:
  state:
