# `docker compose up` starts both exchanges, their MQTT broker and an example algo. See docs/lab.md.
name: sandbook

x-confined: &confined
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

x-sandbook: &sandbook
  <<: *confined
  image: localhost/sandbook
  pull_policy: never # `setup` builds it

x-exchange: &exchange
  <<: *sandbook
  restart: unless-stopped
  depends_on:
    setup: { condition: service_completed_successfully }
    mosquitto: { condition: service_healthy }

x-exchange-environment: &exchange-environment
  SANDBOOK_CONFIG: /etc/sandbook/lab.toml
  SANDBOOK_API_TOKEN_FILE: /secrets/control/token
  SANDBOOK_MQTT_URL: mqtt://mosquitto:1883
  SANDBOOK_MQTT_USERNAME: publisher
  SANDBOOK_MQTT_PASSWORD_FILE: /secrets/publisher/password

services:
  setup:
    <<: *sandbook
    build:
      context: ..
      dockerfile: docker/Dockerfile
    pull_policy: build
    command: [python, make_secrets.py, /secrets]
    network_mode: none
    healthcheck: { disable: true }
    volumes:
      - broker-secrets:/secrets/broker
      - control-secrets:/secrets/control
      - publisher-secrets:/secrets/publisher
      - subscriber-secrets:/secrets/subscriber
      - reports:/reports

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: "10001:10001" # the owner of the secrets
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    restart: unless-stopped
    depends_on:
      setup: { condition: service_completed_successfully }
    healthcheck:
      test:
        - CMD-SHELL
        - mosquitto_sub -h 127.0.0.1 -u subscriber -P "$$(cat /secrets/subscriber/password)" -t 'sandbook/health' -E
      interval: 3s
      timeout: 3s
      retries: 10
    ports:
      - "127.0.0.1:${MQTT_PORT-1883}:1883"
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker-secrets:/secrets/broker:ro
      - subscriber-secrets:/secrets/subscriber:ro

  edgx:
    <<: *exchange
    environment:
      <<: *exchange-environment
      SANDBOOK_VENUE: edgx
      SANDBOOK_API_ALLOWED_HOSTS: edgx
    ports:
      - "127.0.0.1:${EDGX_FIX_PORT-9878}:9878"
      - "127.0.0.1:${EDGX_HTTP_PORT-8080}:8080"
    volumes:
      - edgx-data:/data
      - ./lab.toml:/etc/sandbook/lab.toml:ro
      - control-secrets:/secrets/control:ro
      - publisher-secrets:/secrets/publisher:ro

  edga:
    <<: *exchange
    environment:
      <<: *exchange-environment
      SANDBOOK_VENUE: edga
      SANDBOOK_API_ALLOWED_HOSTS: edga
    ports:
      - "127.0.0.1:${EDGA_FIX_PORT-9879}:9878"
      - "127.0.0.1:${EDGA_HTTP_PORT-8081}:8080"
    volumes:
      - edga-data:/data
      - ./lab.toml:/etc/sandbook/lab.toml:ro
      - control-secrets:/secrets/control:ro
      - publisher-secrets:/secrets/publisher:ro

  twap:
    <<: *sandbook
    command: >-
      python examples/twap.py --host edgx --session TWAP1 --symbol IBM --qty 3000 --minutes 5 --slices 30 --repeat
    restart: unless-stopped
    healthcheck: { disable: true }
    depends_on:
      edgx: { condition: service_healthy }
    environment:
      SANDBOOK_API_TOKEN_FILE: /secrets/control/token
    volumes:
      - control-secrets:/secrets/control:ro

  # `docker compose run --rm --use-aliases certify` exits with the verdict.
  certify:
    <<: *sandbook
    profiles: [certify]
    command: sandbook certify --session ${CLIENT_SESSION:-BROKER1} --report /reports --attempts 1 ${CERTIFY_OPTIONS:-}
    depends_on:
      setup: { condition: service_completed_successfully }
      client: { condition: service_started }
    environment:
      SANDBOOK_CONFIG: /etc/sandbook/lab.toml
      SANDBOOK_EPHEMERAL: "true"
      SANDBOOK_VENUE: ${CLIENT_VENUE:-edgx}
      SANDBOOK_API_TOKEN_FILE: /secrets/control/token
      SANDBOOK_API_ALLOWED_HOSTS: certify
    ports:
      - "127.0.0.1:${CERTIFY_HTTP_PORT-8082}:8080"
    volumes:
      - reports:/reports
      - ./lab.toml:/etc/sandbook/lab.toml:ro
      - control-secrets:/secrets/control:ro

  # The client to certify: CLIENT_IMAGE with its own command, or else the reference client.
  client:
    profiles: [certify]
    image: ${CLIENT_IMAGE:-localhost/sandbook}
    init: true
    restart: on-failure # it starts ahead of `certify`, and may give up on its first connection
    healthcheck: { disable: true }
    depends_on:
      setup: { condition: service_completed_successfully }
    environment:
      DEFAULT_COMMAND: python examples/reference_client.py
      SANDBOOK_HOST: certify
      SANDBOOK_FIX_PORT: "9878"
      SANDBOOK_URL: http://certify:8080
      SANDBOOK_SESSION: ${CLIENT_SESSION:-BROKER1}
      SANDBOOK_VENUE: ${CLIENT_VENUE:-edgx}
      SANDBOOK_API_TOKEN_FILE: /secrets/control/token
    volumes:
      - control-secrets:/secrets/control:ro

volumes:
  edgx-data:
  edga-data:
  reports:
  broker-secrets:
  control-secrets:
  publisher-secrets:
  subscriber-secrets:
