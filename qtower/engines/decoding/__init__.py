"""The error of a magic state that is corrected, and not only rejected.

A decoder predicts a logical Z frame, which flips an output, and a logical X frame, which changes the basis of the
test. So it is asked about two kinds of observable, the outputs and the logical Zs, and the test is judged only after
it has spoken.

    postselection   which checks reject
    correction      the test's logical Zs, and shots that are judged after an X frame is applied
    model           the detector error model of the true gates
    graph           that model as a matching graph
    export          that model as a file
    decoders        sinter's decoders, each with the model that suits it
    gap             how much heavier the best matching of another logical class is
    curve           error against attempts, from counts of gaps
    engine          all of these as one engine
"""
