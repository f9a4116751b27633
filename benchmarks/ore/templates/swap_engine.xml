<Product type="Swap">
  <Model>$model</Model>
  <ModelParameters/>
  <Engine>$engine</Engine>
  <EngineParameters/>
</Product>
