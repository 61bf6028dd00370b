# A Ray cluster on AWS: a small head that stays, and spot workers that come and go with the work.
# From the root of this checkout:  ray up cluster.yaml    (see docs/cluster.md)
cluster_name: macrosweep
max_workers: 16
upscaling_speed: 16.0
idle_timeout_minutes: 3
auth_mode: token

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

# The machines' image has no Docker.
initialization_commands:
  - >-
    which docker || (cloud-init status --wait; sudo apt-get update &&
    sudo apt-get install -y docker.io && sudo usermod -aG docker $USER)

# The image gives every node the same Python and Ray, whatever the machine's own system is.
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: macrosweep
  run_options:
    - --ulimit nofile=65536:65536

head_node_type: head
available_node_types:
  head:
    # It runs the driver, and solves no points.
    resources: {CPU: 0}
    node_config:
      InstanceType: m6i.xlarge
      # Ubuntu 22.04 in us-west-2: an id holds in one region. Ray's default is Ubuntu 18.04.
      ImageId: ami-03c983f9003cb9cd1
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256, VolumeType: gp3}
  spot_worker:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 16}
    node_config:
      InstanceType: c6i.4xlarge
      ImageId: ami-03c983f9003cb9cd1
      # Workers write to the bucket. Ray makes this profile for the head, and gives workers none.
      # The head must be allowed to pass it on: see docs/cluster.md.
      IamInstanceProfile: {Name: ray-autoscaler-v1}
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 64, VolumeType: gp3}
      InstanceMarketOptions:
        MarketType: spot

file_mounts:
  ~/macrosweep: .
rsync_exclude:
  - "**/.git"
  - "**/.git/**"
rsync_filter:
  - .gitignore

# The autoscaler needs boto3, which must be resolved together with s3fs: both pin botocore.
setup_commands:
  - cd ~/macrosweep && pip install ".[s3]" boto3
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --object-manager-port=8076 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379 --object-manager-port=8076 --disable-usage-stats
