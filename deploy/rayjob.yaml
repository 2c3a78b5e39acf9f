# A campaign as a KubeRay job. Each retry gets a new cluster and resumes from PostgreSQL.
# Push the image of deploy/Dockerfile to your registry, and put that before its name below. Then:
#
#   kubectl create secret generic bigm --from-literal=BIGM_DB=postgresql://USER:PASSWORD@HOST/NAME
#   kubectl create configmap bigm-campaign --from-file=campaign.toml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: bigm
spec:
  entrypoint: bigm run /campaign/campaign.toml --address auto
  shutdownAfterJobFinishes: true
  backoffLimit: 3
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          securityContext: &user
            runAsNonRoot: true
            runAsUser: 1000
          containers:
            - name: head
              image: &image bigm:0.1.0
              imagePullPolicy: IfNotPresent
              securityContext: &confined
                allowPrivilegeEscalation: false
                capabilities: { drop: [ALL] }
              env: &quiet
                - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
                - { name: RAY_USAGE_STATS_REPORT_URL, value: "" }
                - { name: OPENBLAS_NUM_THREADS, value: "1" }
              envFrom:
                - secretRef: { name: bigm }
              resources:
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: campaign, mountPath: /campaign, readOnly: true }
          volumes:
            - name: campaign
              configMap: { name: bigm-campaign }
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 1
        maxReplicas: 20
        rayStartParams: {}
        template:
          spec:
            securityContext: *user
            containers:
              - name: worker
                image: *image
                imagePullPolicy: IfNotPresent
                securityContext: *confined
                env: *quiet
                resources:
                  limits: { cpu: "4", memory: 8Gi }
