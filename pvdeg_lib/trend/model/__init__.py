"""The one model behind every headline: ratios of daily series, fitted together.

``ratio`` says what goes in and ``result`` what comes out. ``priors`` holds what is assumed.
``segments`` proposes dates, ``design`` turns them into regressors, ``wander`` learns the noise,
``inference`` and ``search`` average over what is unsure, and ``fit`` takes these in turn.
"""
