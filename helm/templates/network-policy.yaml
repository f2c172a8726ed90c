{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "cloudlet.name" . }}
  labels: {{- include "cloudlet.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "cloudlet.labels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: peer}, {port: cluster}]
      from:
        - podSelector:
            matchLabels: {{- include "cloudlet.labels" . | nindent 14 }}
    - ports: [{port: content}{{ if .Values.tlsSecret }}, {port: tls}{{ end }}]
      {{- with .Values.networkPolicy.contentFrom }}
      from: {{ toJson . }}
      {{- end }}
    - ports: [{port: api}]
      {{- with .Values.networkPolicy.apiFrom }}
      from: {{ append . (dict "podSelector" (dict "matchLabels" (dict "job-name" (printf "%s-retire" (include "cloudlet.name" $))))) | toJson }}
      {{- end }}
{{- end }}
