apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "cloudlet.name" . }}
  labels: {{- include "cloudlet.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "cloudlet.labels" . | nindent 6 }}
