apiVersion: apps/v1
kind: Deployment
metadata:
  name: inventory
spec:
  replicas: 3
  selector:
    matchLabels: { app: inventory }
  template:
    metadata:
      labels: { app: inventory }
    spec:
      terminationGracePeriodSeconds: 30
      enableServiceLinks: false
      containers:
        - name: inventory
          image: inventory:1.0.0
          args: [serve, --lockfile=package-lock.json]
          env:
            - { name: SERVER_SHUTDOWN_DELAY, value: 5s }
            # The worker prunes.
            - { name: APP_WORKERS_ENABLED, value: 'false' }
            - { name: LOGGING_FORMAT, value: json }
            - name: DB_URL
              valueFrom:
                secretKeyRef: { name: inventory, key: db-url }
          ports:
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 10
            timeoutSeconds: 3
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
---
apiVersion: v1
kind: Service
metadata:
  name: inventory
spec:
  selector: { app: inventory }
  ports:
    - { port: 80, targetPort: http }
