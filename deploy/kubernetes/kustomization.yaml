# docs/deployment.md says how to make the two secrets, `broker` and `accounts`, that these need.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: entrust
resources:
  - settings.yaml
  - broker.yaml
  - controller.yaml
  - argument.yaml
  - workers.yaml
  - simulator.yaml
images:
  # Put the name under which you pushed the image here.
  - { name: entrust, newName: registry.example/entrust, newTag: 0.1.0 }
