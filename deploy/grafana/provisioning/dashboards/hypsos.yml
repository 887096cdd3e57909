apiVersion: 1
providers:
  - name: Hypsos
    type: file
    options:
      path: /etc/grafana/dashboards
