#!/usr/bin/env bash
# Every coverage and length in docs/results.md. About an hour on two cores; it resumes.
#
#     bash benchmarks/results.sh [paper] [coverage] [default] [small] [time] [encoders] [peers]
#
# Results go to the folder in RUNS, or runs/. `encoders` reads the BART in BART, or my-bart/.
set -euo pipefail
runs=${RUNS:-runs}
sweep=0,-0.1,-0.2,-0.3,-0.4,-0.5
both_ways=$sweep,0.1,0.2,0.3,0.4,0.5
shapes=window,threshold,two-tail,predicted,predicted-half,predicted-50
small_batches=batch-1,batch-5,batch-20

run() { # NAME DATASET OPTIONS...
    tiltband benchmark "$2" -o "$runs/$1-$2" --cache "$runs/cache" "${@:3}"
}

part_paper() {
    for data in aqsoldb lipophilicity; do
        run paper $data --seeds 1000 --methods unweighted,residual,source,lsa
    done
    run ablation aqsoldb --seeds 1000 \
        --methods residual-gaussian-mean,source-gaussian-mean,lsa-gaussian-mean
}

part_coverage() {
    for data in aqsoldb lipophilicity; do
        run auto $data --seeds 1000 --slopes $both_ways --methods lsa-auto,oracle
    done
    run shapes aqsoldb --seeds 300 --slopes "" --cases $shapes,$small_batches \
        --methods lsa,lsa-auto,lsa-unadjusted
}

part_default() {
    for data in aqsoldb lipophilicity; do
        run default $data --seeds 30 --slopes $both_ways --cases $shapes,$small_batches \
            --methods default,default-oracle,default-unadjusted
        run ingredients $data --seeds 30 --slopes 0,-0.5 \
            --methods lsa,lsa-auto,bayesian-ridge,plain-process-40,process-40,default-source,default
        run headline $data --seeds 30 --methods unweighted,lsa,default
    done
}

part_small() {
    for data in esol freesolv concrete red-wine; do
        run small $data --seeds 30 --slopes 0,-1,1 --per-sd \
            --methods bayesian-ridge,default,default-oracle
    done
}

part_time() {
    run time expansionrx --seeds 200
}

part_encoders() {
    for data in aqsoldb lipophilicity; do
        run minimol-too $data --seeds 30 --slopes 0,-0.5 --methods default \
            --encoder descriptors+minimol
    done
    run descriptors aqsoldb --seeds 100 --slopes 0,-0.5 --methods lsa
    run minimol aqsoldb --seeds 100 --slopes 0,-0.5 --methods lsa --encoder minimol
    run bart aqsoldb --seeds 100 --slopes 0,-0.5 --methods lsa --encoder "hf:${BART:-my-bart}"
    python "$(dirname "$0")/encoder_length.py" --cache "$runs/cache"
}

part_peers() {
    peers=(python "$(dirname "$0")/peers.py" --cache "$runs/cache")
    for data in aqsoldb lipophilicity; do
        "${peers[@]}" $data -o "$runs/peers-$data"
    done
    for data in esol freesolv concrete red-wine; do
        "${peers[@]}" $data --slopes 0,-1,1 --per-sd -o "$runs/peers-$data"
    done
}

[ $# -gt 0 ] || set -- paper coverage default small time encoders peers
for part in "$@"; do "part_$part"; done
