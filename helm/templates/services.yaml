{{- $name := include "cloudlet.name" . -}}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-nodes
  labels: {{- include "cloudlet.labels" . | nindent 4 }}
    app.kubernetes.io/component: nodes
spec:
  clusterIP: None
  # A node must find its site before it is ready.
  publishNotReadyAddresses: true
  selector: {{- include "cloudlet.labels" . | nindent 4 }}
  ports:
    - {name: cluster, port: {{ .Values.ports.cluster }}}
    - {name: peer, port: {{ .Values.ports.peer }}}
    - {name: api, port: {{ .Values.ports.api }}}
{{- range $port, $service := omit .Values.service "nodeLocal" }}
{{- if and $service.nodePort (eq $service.type "ClusterIP") }}{{ fail (printf "service.%s.nodePort needs the type NodePort or LoadBalancer" $port) }}{{ end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-{{ $port }}
  labels: {{- include "cloudlet.labels" $ | nindent 4 }}
  {{- with $service.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if $.Values.service.nodeLocal }}
  internalTrafficPolicy: Local
  {{- if ne $service.type "ClusterIP" }}
  externalTrafficPolicy: Local
  {{- end }}
  {{- end }}
  {{- if eq $port "api" }}
  # A push, a prefetch and a handoff are each known to one node.
  sessionAffinity: ClientIP
  {{- end }}
  selector: {{- include "cloudlet.labels" $ | nindent 4 }}
  ports:
    - {name: {{ $port }}, port: {{ ternary 80 $.Values.ports.api (eq $port "content") }}, targetPort: {{ $port }}{{ with $service.nodePort }}, nodePort: {{ . }}{{ end }}}
    {{- if and $.Values.tlsSecret (eq $port "content") }}
    - {name: tls, port: 443, targetPort: tls}
    {{- end }}
{{- end }}
