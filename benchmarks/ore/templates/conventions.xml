<Conventions>
  <!-- Keeps hazard pillars on exactly the days given. -->
  <CDS>
    <Id>PLAIN-DAYS</Id>
    <SettlementDays>0</SettlementDays>
    <Calendar>NullCalendar</Calendar>
    <Frequency>Quarterly</Frequency>
    <PaymentConvention>Unadjusted</PaymentConvention>
    <Rule>Forward</Rule>
    <DayCounter>A365F</DayCounter>
    <SettlesAccrual>true</SettlesAccrual>
    <PaysAtDefaultTime>true</PaysAtDefaultTime>
  </CDS>
  <!-- These two only support the unused swaption surface in curve_configuration.xml. -->
  <OIS>
    <Id>ESTR-SWAP</Id>
    <SpotLag>0</SpotLag>
    <Index>EUR-ESTER</Index>
    <FixedDayCounter>A360</FixedDayCounter>
  </OIS>
  <SwapIndex>
    <Id>EUR-CMS-1Y</Id>
    <Conventions>ESTR-SWAP</Conventions>
  </SwapIndex>
</Conventions>
