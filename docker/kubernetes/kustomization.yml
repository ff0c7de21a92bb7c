# Name your image and brokers here, then: kubectl apply -k docker/kubernetes

apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [worker.yml, feed.yml, monitor.yml]
images:
  - { name: active, newName: registry.example/active, newTag: latest }
configMapGenerator:
  - name: active
    literals: ["ACTIVE__KAFKA__BROKERS=kafka:9092"]
