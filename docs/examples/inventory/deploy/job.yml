apiVersion: batch/v1
kind: Job
metadata:
  name: inventory-report
spec:
  backoffLimit: 3
  activeDeadlineSeconds: 600
  podFailurePolicy:
    rules:
      # A bad command line or a bad lock file would only fail again.
      - action: FailJob
        onExitCodes: { operator: In, values: [2, 65] }
  template:
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 30
      enableServiceLinks: false
      containers:
        - name: inventory
          image: inventory:1.0.0
          args: [report, --format=json]
          env:
            - { name: LOGGING_FORMAT, value: json }
            - name: DB_URL
              valueFrom:
                secretKeyRef: { name: inventory, key: db-url }
