<CurveConfiguration>
  <YieldCurves>$yield_curves</YieldCurves>
  <DefaultCurves>$default_curves</DefaultCurves>
  <!-- The models' parameters are given, so these affect no figure; ORE will not build a model without them. -->
  <SwaptionVolatilities>$surfaces</SwaptionVolatilities>
  <FXVolatilities>$fx_volatilities</FXVolatilities>
</CurveConfiguration>
