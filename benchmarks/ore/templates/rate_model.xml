<LGM ccy="$currency">
  <CalibrationType>None</CalibrationType>
  <Volatility>
    <VolatilityType>HullWhite</VolatilityType>
    <Calibrate>false</Calibrate>
    <ParamType>Constant</ParamType>
    <TimeGrid/>
    <InitialValue>$volatility</InitialValue>
  </Volatility>
  <Reversion>
    <ReversionType>HullWhite</ReversionType>
    <Calibrate>false</Calibrate>
    <ParamType>Constant</ParamType>
    <TimeGrid/>
    <InitialValue>$mean_reversion</InitialValue>
  </Reversion>
  <!-- A change of measure that spares ORE some Monte Carlo noise at no cost. -->
  <ParameterTransformation>
    <ShiftHorizon>$shift_horizon</ShiftHorizon>
    <Scaling>1</Scaling>
  </ParameterTransformation>
</LGM>
