<CrossCcyLGM foreignCcy="$currency">
  <DomesticCcy>EUR</DomesticCcy>
  <CalibrationType>None</CalibrationType>
  <Sigma>
    <Calibrate>false</Calibrate>
    <ParamType>Constant</ParamType>
    <TimeGrid/>
    <InitialValue>$volatility</InitialValue>
  </Sigma>
</CrossCcyLGM>
