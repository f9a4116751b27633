<Product type="$product">
  <Model>$model</Model>
  <ModelParameters/>
  <Engine>$engine</Engine>
  <EngineParameters>
    <Parameter name="Training.Sequence">SobolBrownianBridge</Parameter>
    <Parameter name="Training.Seed">2</Parameter>
    <Parameter name="Training.Samples">$paths</Parameter>
    <Parameter name="Training.BasisFunction">Monomial</Parameter>
    <Parameter name="Training.BasisFunctionOrder">$order</Parameter>
    <Parameter name="Pricing.Sequence">SobolBrownianBridge</Parameter>
    <Parameter name="Pricing.Seed">3</Parameter>
    <Parameter name="Pricing.Samples">0</Parameter>
    <Parameter name="BrownianBridgeOrdering">Steps</Parameter>
    <Parameter name="SobolDirectionIntegers">JoeKuoD7</Parameter>
    <Parameter name="MinObsDate">true</Parameter>
    <Parameter name="RegressorModel">Simple</Parameter>
  </EngineParameters>
</Product>
