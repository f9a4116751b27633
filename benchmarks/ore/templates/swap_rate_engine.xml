<Product type="CMS">
  <Model>LinearTSR</Model>
  <ModelParameters/>
  <Engine>LinearTSRPricer</Engine>
  <EngineParameters>
    <Parameter name="MeanReversion">0</Parameter>
    <Parameter name="Policy">BsStdDev</Parameter>
    <Parameter name="BSStdDevs">6</Parameter>
    <Parameter name="LowerRateBoundLogNormal">0.0001</Parameter>
    <Parameter name="UpperRateBoundLogNormal">2</Parameter>
    <Parameter name="LowerRateBoundNormal">-2</Parameter>
    <Parameter name="UpperRateBoundNormal">2</Parameter>
  </EngineParameters>
</Product>
