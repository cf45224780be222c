apiVersion: apps/v1
kind: Deployment
metadata:
  name: inventory-worker
spec:
  replicas: 1
  selector:
    matchLabels: { app: inventory-worker }
  template:
    metadata:
      labels: { app: inventory-worker }
    spec:
      terminationGracePeriodSeconds: 30
      enableServiceLinks: false
      containers:
        - name: inventory
          image: inventory:1.0.0
          args: [worker]
          env:
            - { name: LOGGING_FORMAT, value: json }
            - name: DB_URL
              valueFrom:
                secretKeyRef: { name: inventory, key: db-url }
          ports:
            - { name: probes, containerPort: 8081 }
          startupProbe:
            httpGet: { path: /livez, port: probes }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /livez, port: probes }
            periodSeconds: 10
            timeoutSeconds: 3
          readinessProbe:
            httpGet: { path: /readyz, port: probes }
            periodSeconds: 2
