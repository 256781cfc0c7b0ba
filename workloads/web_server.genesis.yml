# Starts a web server, loads it, degrades its network, and loads it again. It needs podman or docker, and root:
#   sudo distbench run workloads/web_server.genesis.yml --pull --internal_networks --html web_server.html
services:
  - name: web
    image: docker.io/library/busybox
    resources:
      memory: 64 MiB
    script:
      inline: |
        mkdir /www
        head -c 20000 /dev/zero > /www/page
        exec httpd -f -p 8080 -h /www

task-runners:
  - name: await-web
    image: docker.io/library/busybox
    script:
      inline: until wget -q -O /dev/null "http://$WEB_SERVICE0_FRONT:8080/page"; do sleep 0.2; done

  - name: load
    description: 20 requests a second, for 4 seconds
    distbench:
      inline:
        name: pages
        services:
          - name: visitor
            count: 1
          - name: web
            addresses: ["http://$WEB_SERVICE0_FRONT:8080"]
        rpc_descriptions:
          - name: page
            client: visitor
            server: web
            http:
              path: /page
            checks: ["status == 200"]
        actions:
          - name: visit
            rpc_name: page
            iterations:
              open_loop_interval_ns: 50000000
              max_iteration_count: 80
        action_lists:
          - name: visitor
            action_names: [visit]
        assertions: ["page.p50 < 1s"]

tests:
  - name: web-server
    system:
      - type: web
        resources:
          networks:
            - name: front
    phases:
      - name: warm-up
        tasks:
          - type: await-web
            timeout: 30 s
      - name: healthy
        tasks:
          - type: load
      - name: degraded
        system:
          - name: web
            resources:
              networks:
                - name: front
                  latency: 50 ms
                  bandwidth: 10 Mbit
                  packet-loss: 1%
        tasks:
          - type: load
