inventory:
  lockfile: package-lock.json
  prune-cron: 0 3 * * *

server:
  # Private on a laptop. The Dockerfile opens it up.
  host: 127.0.0.1

# Kubernetes kills a pod 30 s after it has asked it to stop.
app.lifecycle.shutdown-timeout: 25s

# These apply once db.url is set. The URL holds a password, so it comes from the DB_URL variable and not from here.
db:
  pool-size: 5
  connect-timeout: 10s
