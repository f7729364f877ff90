apiVersion: v1
kind: Service
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
spec:
  selector: {{ include "cistern.labels" . }}
  ports:
    - { name: s3, port: 9981, targetPort: s3 }
    - { name: cloudfiles, port: 9982, targetPort: cloudfiles }
    - { name: admin, port: 9983, targetPort: admin }
