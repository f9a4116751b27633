<Product type="BermudanSwaption">
  <Model>LGM</Model>
  <ModelParameters>
    <Parameter name="Calibration">None</Parameter>
    <Parameter name="CalibrationStrategy">None</Parameter>
    <Parameter name="Tolerance">0.0001</Parameter>
    <Parameter name="ReversionType">HullWhite</Parameter>
    <Parameter name="Reversion">$mean_reversion</Parameter>
    <Parameter name="VolatilityType">HullWhite</Parameter>
    <Parameter name="Volatility">$volatility</Parameter>
    <Parameter name="ShiftHorizon">0.5</Parameter>
  </ModelParameters>
  <Engine>Grid</Engine>
  <!-- Seven standard deviations each way with 100 points in each, fine enough to serve as a reference. -->
  <EngineParameters>
    <Parameter name="sx">7</Parameter>
    <Parameter name="nx">100</Parameter>
    <Parameter name="sy">7</Parameter>
    <Parameter name="ny">100</Parameter>
  </EngineParameters>
</Product>
