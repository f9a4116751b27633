<TodaysMarket>
  <DiscountingCurves id="default">
    <DiscountingCurve currency="EUR">Yield/EUR/EUR-ESTR</DiscountingCurve>
  </DiscountingCurves>
  <IndexForwardingCurves id="default">
    <Index name="EUR-ESTER">Yield/EUR/EUR-ESTR</Index>
    <Index name="EUR-EURIBOR-6M">Yield/EUR/EUR-EURIBOR-6M</Index>
  </IndexForwardingCurves>
  <DefaultCurves id="default">
    <DefaultCurve name="$bank">Default/EUR/$bank</DefaultCurve>
    <DefaultCurve name="$counterparty">Default/EUR/$counterparty</DefaultCurve>
  </DefaultCurves>
  <SwapIndexCurves id="default">
    <SwapIndex name="EUR-CMS-1Y">
      <Discounting>EUR-ESTER</Discounting>
    </SwapIndex>
  </SwapIndexCurves>
  <SwaptionVolatilities id="default">
    <SwaptionVolatility key="EUR">SwaptionVolatility/EUR/UNUSED</SwaptionVolatility>
  </SwaptionVolatilities>
</TodaysMarket>
