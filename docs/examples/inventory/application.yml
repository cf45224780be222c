inventory:
  lockfile: package-lock.json
  prune-cron: 0 3 * * *

server:
  # Private on a laptop. The Dockerfile opens it up.
  host: 127.0.0.1
  # Requests get a 503 until the tables are made and filled.
  wait-for-runners: true

# The worker's probes.
probes:
  host: 127.0.0.1
  port: 8081

# Kubernetes kills a pod 30 s after it has asked it to stop.
app.lifecycle.shutdown-timeout: 25s

db:
  # Postgres in this process's memory. A server's URL holds a password, so it comes from the DB_URL variable.
  url: 'pglite:'
  pool-size: 5

# Deployments set the health check's time limit by this older key.
app.health.db-health.timeout: ${app.health.database-answers.timeout:800ms}
