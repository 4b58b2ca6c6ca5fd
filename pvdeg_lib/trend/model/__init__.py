"""The one model behind every headline: ratios of daily series, fitted together.

``ratio`` says what goes in and ``result`` what comes out. ``priors`` holds what is assumed.
``segments`` proposes dates, ``options`` turns them into terms, and ``design`` and ``pooling`` into
regressors. ``wander`` learns the noise, ``inference`` and ``search`` average over what is unsure,
``fit`` takes these in turn, and ``summary`` reads the average.
"""
