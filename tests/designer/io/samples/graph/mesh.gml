Creator "Sinkplan tests"
graph [
  # The ids are numbers, and the labels are the names.
  node [ id 0 label "a" sink 1 graphics [ x 0 y 0 ] ]
  node [ id 1 label "b" place "Caf&#233; [east]" graphics [ x 10.5 y 0 ] ]
  node [ id 2 label "c" graphics [ x 5 y -8 ] ]
  edge [ source 0 target 1 attack_cost +INF ]
  edge [ source 1 target 2 attack_cost 2.5 ]
]
